// Reads the config file's YAML, within the limits of size and depth.
import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  Lexer,
  LineCounter,
  type Node,
  Parser,
  parseDocument,
  visit,
} from "yaml";
import { InputError, messageOf } from "../errors.ts";
import { limitError, MAX_KEYS, MAX_NESTING, measureJson, nestingError, withinNesting } from "../nesting.ts";
import { decodeText, isGarbled, refuseZeroBytes } from "../text.ts";
import { type Path, Problems } from "./problems.ts";

export const MAX_CONFIG_BYTES = 4 * 1024 * 1024;
/** Keys, values, punctuation, comments and line breaks. */
const MAX_TOKENS = 500_000;
const MAX_VALUES = 250_000;
const MAX_ERRORS = 1000;

export interface Yaml {
  value: unknown;
  /** The line of what is at this path, or else of the nearest thing around it. */
  lineOf(path: Path): number | undefined;
}

export function parseYaml(bytes: Uint8Array, name: string): Yaml {
  if (bytes.length > MAX_CONFIG_BYTES) throw new InputError(`${name} is over the limit of 4 MiB`);
  const lineCounter = new LineCounter();
  const text = decodeText(bytes);
  refuseZeroBytes(text, name);
  measureYaml(text, name);
  // `prettyErrors` is off because such errors quote the line, which may hold a secret.
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const problems = new Problems();
  for (const { pos, message } of document.errors) {
    const why = text.startsWith("${", pos[0] - 1)
      ? "put quotes around a variable that stands inside { } or [ ]"
      : message;
    problems.add([`line ${lineAt(pos[0])}`], why);
  }
  // A garbled unit or name would match nothing, and nobody would be told.
  visit(document, {
    Scalar(_, { range, source = "" }) {
      if (range && isGarbled(source))
        problems.add([`line ${lineAt(range[0])}`], "a letter is garbled. Save the file as UTF-8");
    },
  });
  problems.refuse(name);
  const targets = resolveAliases(document, text.length, name);
  const lineOf = (path: Path): number | undefined => {
    const offset = offsetOf(document.contents, path, targets);
    return offset === undefined ? undefined : lineAt(offset);
  };
  try {
    const value = withinNesting(document.toJS({ maxAliasCount: -1 }) ?? {}, name);
    measureJson(JSON.stringify(value), `${name}, with its aliases written out,`, MAX_VALUES);
    return { value, lineOf };
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${name}: ${messageOf(error)}. Put quotes around a value that starts with *`);
  }
}

/** `parseDocument` recurses and keeps every token, so the text is measured first, a token at a time. */
function measureYaml(text: string, name: string): void {
  const parser = new Parser();
  let tokens = 0;
  let errors = 0;
  for (const token of new Lexer().lex(text)) {
    for (const { type } of parser.next(token))
      if (type === "error" && ++errors > MAX_ERRORS) throw limitError(name, MAX_ERRORS, "syntax error");
    // Besides the open lists and objects, the stack holds the document and a value.
    if (parser.stack.length > MAX_NESTING + 2) throw nestingError(name);
    // Neither spaces count, nor the control character that the lexer puts before a plain value.
    if (/[^ \p{Cc}]|\n/u.test(token) && ++tokens > MAX_TOKENS)
      throw limitError(name, MAX_TOKENS, "YAML token");
    const open = parser.stack.at(-1);
    const isObject =
      open?.type === "block-map" || (open?.type === "flow-collection" && open.start.source === "{");
    // The parser compares each key with every other.
    if (isObject && open.items[MAX_KEYS]?.key) throw limitError(`An object in ${name}`, MAX_KEYS, "key");
  }
}

/** Returns what each alias stands for. Refuses a file that would be over the limit with every alias written out. */
function resolveAliases(document: Document, length: number, name: string): Map<Node, Node> {
  const anchors = new Map<string, Node>();
  const targets = new Map<Node, Node>();
  // By anchored node: how much the aliases within it add.
  const growth = new Map<unknown, number>();
  let total = length;
  visit(document, {
    Node(_, node, around) {
      if (!isAlias(node)) return void (node.anchor && anchors.set(node.anchor, node));
      const target = anchors.get(node.source);
      if (!target) return;
      if (around.includes(target)) throw nestingError(name);
      const [start = 0, end = 0] = target.range ?? [];
      const size = end - start + (growth.get(target) ?? 0);
      for (const outer of around)
        if (isNode(outer) && outer.anchor) growth.set(outer, (growth.get(outer) ?? 0) + size);
      total += size;
      if (total > MAX_CONFIG_BYTES)
        throw new InputError(`${name} is over the limit of 4 MiB once its aliases are written out.`);
      targets.set(node, target);
      // The library would search the whole file for each alias.
      node.resolve = () => target as ReturnType<typeof node.resolve>;
    },
  });
  return targets;
}

function offsetOf(given: unknown, [step, ...rest]: Path, targets: Map<Node, Node>): number | undefined {
  const node = (isAlias(given) && targets.get(given)) || given;
  if (step === undefined || !isCollection(node)) return undefined;
  const item = isMap(node)
    ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step)
    : node.items[Number(step)];
  const [start, value] = isPair(item) ? [item.key, item.value] : [item, item];
  return offsetOf(value, rest, targets) ?? (isNode(start) ? start.range?.[0] : undefined);
}
