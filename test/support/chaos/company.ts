// The simulated company: what its people do at Google, and the record of it against which aclwatch is judged.
import { isGroup } from "#core/groups/group-id";
import { DAY, HOUR, MINUTE } from "#core/time";
import { ADMIN, CEO, CFO } from "../factories.ts";

const STAFF = "staff@example.com";
const TEMPS = "temps@example.com";
/** This group is deleted at times, and made anew. */
export const PROJECT = "project@example.com";
const STAFF_ALIAS = "all@example.com";
const TEMPS_ALIAS = "agency@example.com";
/** The other ways in which rules name the groups. Each has its own address, as the audit log does not give a rule's type. */
const SPELLINGS = { [`user:${STAFF_ALIAS}`]: `group:${STAFF}`, [`group:${TEMPS_ALIAS}`]: `group:${TEMPS}` };
/** The id of the group that a rule stands for, if any. */
export const groupOfRule = (ruleId) => SPELLINGS[ruleId] ?? (isGroup(ruleId) ? ruleId : undefined);
/** An outsider who is allowed until the first midnight of the storm. */
export const [PARTNER, PARTNER_UNTIL] = ["user:pat@partner.example", "2027-03-02T00:00:00.000Z"];
/** The intent requires this rule, as a reader, on the calendars of the staff. The CFO always is one, and the CEO at times. */
export const INTENDED = `user:${ADMIN}`;
/** The one is renamed, perhaps twice. The other is suspended and comes back, and at first owns a shared calendar. */
export const [MOVER, LEAVER, LEAVERS_CALENDAR] = [
  "mo@example.com",
  "lee@example.com",
  "lee@group.calendar.google.com",
];
const PEOPLE = [ADMIN, CEO, CFO];
const RULES = [
  "default",
  "domain:example.com",
  "user:eve@rival.example",
  PARTNER,
  INTENDED,
  `user:${LEAVER}`,
  `group:${STAFF}`,
  `group:${TEMPS}`,
  `group:${PROJECT}`,
  ...Object.keys(SPELLINGS),
];
const ROLES = [null, null, "freeBusyReader", "reader", "writer"];
const MEMBERS = ["user:eve@rival.example", "user:max@rival.example", `user:${CEO}`, "customer"];
const MAX_CALENDARS = 6;

export const CONFIG = {
  calendars: [],
  discovery: { exclude: [ADMIN, LEAVER] },
  attribution: {},
  people: {},
  undo: { enabled: true, transfer: true },
  policy: {
    allow: [{ principal: PARTNER, upTo: "writer", until: "2027-03-01" }],
    deny: [{ principal: "max@rival.example" }],
    intents: [
      { name: "staff", calendars: [`members:${STAFF}`], require: [{ principal: INTENDED, role: "reader" }] },
    ],
    rules: { "public-details": { action: "revert" } },
  },
};

export class Company {
  /** Every state that each calendar and group has had, as roles by rule id. */
  states = {};
  /** Every change of a rule or a member: `{ calendarId, ruleId, role, by, at, isOurs }`. */
  edits = [];
  /** The channels whose pushes are on their way. */
  pushes = [];
  /** The mover's addresses, the present one last. */
  names = [MOVER];
  #google;
  #dice;

  constructor(google, dice, now) {
    [this.#google, this.#dice] = [google, dice];
    const { channels, workspace } = google;
    workspace.setMembers(STAFF, { [`group:${TEMPS}`]: "MEMBER" });
    workspace.setMembers(TEMPS, { [`user:${CFO}`]: "MEMBER" });
    workspace.setMembers(PROJECT, {});
    this.#note(`group:${PROJECT}`);
    workspace.groupAliases.set(STAFF_ALIAS, STAFF).set(TEMPS_ALIAS, TEMPS);
    workspace.calendars.get(CEO).rules.set(`group:${STAFF}`, "reader");
    workspace.calendars.get(CFO).rules.set(`group:${PROJECT}`, "reader");
    workspace.calendars.get(CFO).rules.set(INTENDED, "reader");
    workspace.addUser(MOVER, {}, { [INTENDED]: "reader" });
    workspace.addUser(LEAVER);
    workspace.calendars.get(CFO).rules.set(`user:${MOVER}`, "reader");
    const owners = { [`user:${LEAVER}`]: "owner", [`user:${CFO}`]: "owner", [INTENDED]: "reader" };
    workspace.addCalendar(LEAVERS_CALENDAR, owners, { dataOwner: LEAVER });
    for (const id of [CEO, CFO, MOVER, LEAVERS_CALENDAR, `group:${STAFF}`, `group:${TEMPS}`]) this.#note(id);
    this.#addCalendar();

    workspace.on("edit", (edit) =>
      this.edits.push({
        ...edit,
        at: now(),
        isLogged: google.audit.lag < DAY,
        isOurs: edit.via === "api_v3",
      }),
    );
    workspace.on("membership", ({ by, group, member, role }) =>
      this.edits.push({
        calendarId: `group:${group}`,
        ruleId: member,
        role: role?.toLowerCase() ?? null,
        by,
        at: now(),
      }),
    );
    // The storm delivers the pushes, so that it can drop, repeat, reorder and delay them.
    channels.push = async () => {};
    workspace.on("change", (id) => {
      this.#note(id);
      for (const channel of channels.live(id))
        this.pushes.push(...Array(dice.pick([0, 1, 1, 1, 2])).fill(channel));
    });
  }

  /** Those that keep their id and their owner. */
  get calendars() {
    return Object.keys(this.states).filter((id) => !/^(group:|mo\d*@|lee@)/.test(id));
  }

  get watched() {
    return [...this.calendars, this.names.at(-1), LEAVERS_CALENDAR];
  }

  get isLeaverAway() {
    return this.#google.workspace.users.get(LEAVER).suspended === true;
  }

  get isProjectDeleted() {
    return !this.#google.workspace.groups.has(PROJECT);
  }

  deleteOrRemakeProject() {
    const { workspace } = this.#google;
    if (this.isProjectDeleted || workspace.groups.get(PROJECT).size === 0) {
      workspace.setMembers(PROJECT, { [MEMBERS[0]]: "MEMBER" }, this.#someone());
      this.#note(`group:${PROJECT}`);
    } else {
      workspace.groups.delete(PROJECT);
      this.states[`group:${PROJECT}`].push({});
    }
  }

  /** Google may go on serving the calendar under its old id. */
  rename() {
    if (this.names.length > 2) return;
    const from = this.names.at(-1);
    const to = `mo${this.names.length}@example.com`;
    this.names.push(to);
    this.#google.workspace.rename(from, to, this.#dice.chance(0.5));
    this.#note(to);
  }

  leaveOrReturn() {
    this.#google.workspace.users.get(LEAVER).suspended = !this.isLeaverAway;
  }

  editPersonal() {
    const id = this.#dice.pick([this.names.at(-1), LEAVERS_CALENDAR]);
    this.#google.share(
      id,
      { [RULES[2]]: this.#google.roles(id)[RULES[2]] ? null : "reader" },
      this.#someone(),
    );
  }

  /** Two of the calendars get most of the edits, so that workers race on them. */
  edit(id = this.#dice.pick([...this.calendars, ...Array(3).fill([CEO, this.calendars[2]]).flat()])) {
    const dice = this.#dice;
    const roles = Array.from({ length: 1 + dice.below(3) }, () => [dice.pick(RULES), dice.pick(ROLES)]);
    const changes = roles.filter(([ruleId, role]) => (this.#google.roles(id)[ruleId] ?? null) !== role);
    this.#google.share(id, Object.fromEntries(changes), this.#someone());
  }

  changeMembers() {
    const group = this.#dice.pick([STAFF, TEMPS]);
    const member = this.#dice.pick(MEMBERS);
    const { workspace } = this.#google;
    workspace.setMembers(
      group,
      { [member]: workspace.groups.get(group).has(member) ? null : "MEMBER" },
      this.#someone(),
    );
    this.#note(`group:${group}`);
  }

  createCalendar() {
    if (this.calendars.length < MAX_CALENDARS) this.edit(this.#addCalendar());
  }

  /** Who acts next. Their entry in the audit log may be late, or never come. */
  #someone() {
    this.#google.audit.lag = this.#dice.pick([0, 0, MINUTE, MINUTE, 2 * HOUR, Number.POSITIVE_INFINITY]);
    return this.#dice.pick(PEOPLE);
  }

  /** Its rules come a few to a page. */
  #addCalendar() {
    const id = `c${this.calendars.length}@group.calendar.google.com`;
    this.#google.workspace.addCalendar(
      id,
      { [`user:${CFO}`]: "owner", [INTENDED]: "reader" },
      { dataOwner: CFO, pageFill: 0.016 },
    );
    this.#note(id);
    return id;
  }

  #note(id) {
    // Any of the mover's ids that Google still serves shows their one calendar.
    const own = this.#google.workspace.calendars;
    const ids = this.names.includes(id) ? this.names.filter((name) => own.has(name)) : [id];
    for (const each of ids) this.#noteOne(each);
  }

  #noteOne(id) {
    const members = this.#google.workspace.groups.get(id.replace("group:", ""));
    const roles = members
      ? Object.fromEntries([...members.keys()].map((member) => [member, "member"]))
      : this.#google.roles(id);
    this.states[id] = [...(this.states[id] ?? []), roles];
  }
}
