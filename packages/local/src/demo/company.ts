import type { Workspace } from "#simulator/workspace";

// An invented company. Every domain here is reserved for examples.

export const DOMAIN = "example.com";
export const ADMIN = "admin@example.com";
export const [CEO, CFO, ASSISTANT] = ["ceo@example.com", "cfo@example.com", "assistant@example.com"];
export const SALES = "sales@example.com";
export const HIRING = "c_hiring@group.calendar.google.com";
export const BOARD = "c_board@group.calendar.google.com";
const TEMPS = "temps@example.com";
export const ROOM = "c_room1@resource.calendar.google.com";

export const POLICY = {
  deny: [{ principal: "*@competitor.example", reason: "Competitor" }],
  intents: [
    {
      name: "executives",
      calendars: ["members:executives@example.com"],
      require: [{ principal: ASSISTANT, role: "writer" }],
      permit: [{ principal: `domain:${DOMAIN}`, upTo: "freeBusyReader" }],
    },
  ],
};

export function populate(workspace: Workspace): void {
  const colleagues = { [`domain:${DOMAIN}`]: "freeBusyReader" };
  workspace.addUser(ADMIN, { name: "IT Administrator", admin: true }, colleagues);
  workspace.addUser(CEO, { name: "Chief Executive" }, { ...colleagues, [`user:${ASSISTANT}`]: "writer" });
  workspace.addUser(CFO, { name: "Finance Chief" }, { ...colleagues, "group:finance@example.com": "reader" });
  workspace.addUser(ASSISTANT, { name: "Executive Assistant" }, colleagues);
  workspace.addUser(SALES, { name: "Head of Sales" }, colleagues);
  workspace.addUser("warehouse@example.com", { name: "Warehouse", calendarOff: true });
  workspace.addCalendar(
    HIRING,
    { [`user:${ASSISTANT}`]: "owner" },
    { name: "Interviews", dataOwner: ASSISTANT },
  );
  const board = { [`user:${ASSISTANT}`]: "owner", "group:board@example.com": "reader" };
  workspace.addCalendar(BOARD, board, { name: "Board meetings", dataOwner: ASSISTANT });
  workspace.addCalendar(ROOM, { [`domain:${DOMAIN}`]: "reader" }, { name: "Large meeting room" });
  const groups = {
    "finance@example.com": [`user:${CFO}`, `group:${TEMPS}`],
    "board@example.com": [`user:${CEO}`, `user:${CFO}`, `group:${TEMPS}`],
    [TEMPS]: [`user:${ASSISTANT}`],
    "executives@example.com": [`user:${CEO}`, `user:${CFO}`],
    "reception@example.com": [`user:${ASSISTANT}`],
    "account-managers@example.com": [`user:${SALES}`],
  };
  for (const [group, members] of Object.entries(groups))
    workspace.setMembers(group, Object.fromEntries(members.map((member) => [member, "MEMBER"])));
}

export interface Scene {
  caption: string;
  by: string;
  /** A calendar, or `group:<address>`. */
  calendarId: string;
  roles: Record<string, string | null>;
  /** The story waits for the mail to the calendar's owner, and shows it. */
  isMailed?: true;
}

export const STORY: Scene[] = [
  {
    caption: "The CFO shares their calendar with someone outside the company.",
    by: CFO,
    calendarId: CFO,
    roles: { "user:analyst@rival.example": "reader" },
    isMailed: true,
  },
  {
    caption: "Someone makes the CEO's calendar public.",
    by: ASSISTANT,
    calendarId: CEO,
    roles: { default: "reader" },
  },
  { caption: "The public access is taken away again.", by: ADMIN, calendarId: CEO, roles: { default: null } },
  {
    caption: "The head of sales shares free/busy times with a competitor, whose domain is on the deny list.",
    by: SALES,
    calendarId: SALES,
    roles: { "user:scout@competitor.example": "freeBusyReader" },
  },
  {
    caption: "A contractor is added to the group for temporary staff, which is inside two other groups.",
    by: ADMIN,
    calendarId: `group:${TEMPS}`,
    roles: { "user:contractor@agency.example": "MEMBER" },
  },
];
