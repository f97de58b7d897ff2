// Where an update writes, as far as that shows without the stored document.
import type { Document } from "mongodb";
import type { Steps } from "../../mongo/bson/fields.js";
import { isDocument } from "../../mongo/bson/type.js";
import { valueAsSent } from "../../mongo/bson/typed.js";
import { isPositional } from "../update/update.js";

/** Stands for the operator where the value is made from stored data: by a pipeline's expression, or by `$rename`. */
const COMPUTED = "computed";

export interface PathWrite {
  readonly operator: string;
  readonly steps: Steps;
  readonly operand?: unknown;
  /** False where it depends on the stored document, or on the driver's options, whether and where this is written. */
  readonly isCertain: boolean;
}

/** Stands for writes of which nothing is known. */
const ANYWHERE: PathWrite = { operator: COMPUTED, steps: [], isCertain: false };

/** The fields that the driver sends for a value, which may be a Map or have `toBSON`. */
export function getSentFields(value: unknown): Document {
  const isConverted = value instanceof Map || typeof (value as Document | undefined)?.toBSON === "function";
  const sent = isConverted ? valueAsSent(value) : value;
  return isDocument(sent) ? sent : {};
}

const DIGITS = /^\d+$/;
const isDigits = (step: string) => DIGITS.test(step);

/** A step that may stand for any item. An update reads "01" as an index in an array, and as a name elsewhere. */
const isWildcard = (step: string) => isPositional(step) || (step.startsWith("0") && step !== "0" && isDigits(step));

const isCertainStep = (step: string) => step === "$[]" || !isWildcard(step);

export interface UpdatePaths {
  /** A generator, as an update can have very many. */
  all(): Iterable<PathWrite>;
  /** The writes that name exactly this path or one above it. The cost does not grow with the number of other paths. */
  findExact(steps: Steps): PathWrite[];
}

function toWrite(operator: string, path: string, operand: unknown): PathWrite {
  const steps = path.split(".");
  const mayBeLeftOut = operand === undefined || typeof operand === "function";
  return { operator, steps, operand, isCertain: !mayBeLeftOut && steps.every(isCertainStep) };
}

export function listOperatorPaths(change: Document, isUpsert: boolean): UpdatePaths {
  const names = Object.keys(change).filter((operator) => isUpsert || operator !== "$setOnInsert");
  const operators = names.map((operator) => ({ operator, operands: getSentFields(change[operator]) }));
  return {
    *all() {
      for (const { operator, operands } of operators) {
        for (const path of Object.keys(operands)) {
          yield toWrite(operator, path, operands[path]);
          if (operator === "$rename")
            yield { operator: COMPUTED, steps: String(operands[path]).split("."), isCertain: false };
        }
      }
    },
    findExact(steps) {
      const writes: PathWrite[] = [];
      for (const [depth, step] of steps.entries()) {
        // No update can spell a name that has a dot.
        if (step.includes(".")) break;
        const path = steps.slice(0, depth + 1).join(".");
        for (const { operator, operands } of operators)
          if (Object.hasOwn(operands, path)) writes.push(toWrite(operator, path, operands[path]));
      }
      return writes;
    },
  };
}

/** A dotted name in a stage goes through arrays, so only its first step is sure. A later stage may write it again. */
function toStageWrite(path: string, expression?: unknown): PathWrite {
  const steps = path.split(".", 1);
  const computed = { operator: COMPUTED, steps, isCertain: false };
  if (path.includes(".") || expression === undefined || Array.isArray(expression)) return computed;
  if (typeof expression === "string" && expression.startsWith("$")) return computed;
  const operand: unknown = isDocument(expression) ? expression.$literal : expression;
  return operand === undefined ? computed : { operator: "$set", steps, operand, isCertain: false };
}

function* listStageWrites({ $set, $addFields, $unset }: Document): Generator<PathWrite> {
  if ($unset != null) for (const path of [$unset].flat()) yield toStageWrite(String(path));
  else if ($set == null && $addFields == null) yield ANYWHERE;
  const expressions = getSentFields($set ?? $addFields);
  for (const path of Object.keys(expressions)) yield toStageWrite(path, expressions[path]);
}

export function listPipelinePaths(stages: readonly Document[]): UpdatePaths {
  return {
    *all() {
      for (const stage of stages) yield* listStageWrites(getSentFields(stage));
    },
    findExact: () => [],
  };
}

/** A query's dotted name passes through arrays without naming an item. */
export const withoutIndexes = (steps: Steps): Steps => steps.filter((step) => !isDigits(step) && !isPositional(step));

function writeWithoutIndexes(write: PathWrite): PathWrite {
  const steps = withoutIndexes(write.steps);
  return steps.length === write.steps.length ? write : { ...write, steps, isCertain: false };
}

/** What an update does around one path. */
export interface WritesAround {
  /** The writes at the path or above it. */
  readonly atOrAbove: readonly PathWrite[];
  /** Something is written below the path. */
  readonly isWrittenInside: boolean;
  /** An operator that creates missing fields writes at this path, or below it. */
  readonly createsField: boolean;
}

interface PathNode {
  writes: PathWrite[] | undefined;
  children: Map<string, PathNode> | undefined;
  createsField: boolean;
}

const MAKES_FIELDS = new Set("$set $setOnInsert $inc $mul $min $max $bit $currentDate $push $addToSet".split(" "));
const ANY_ITEM = "$[]";

/** Each of many array filters can write at one path. Leaving some out only makes an answer "not known". */
const MOST_WRITES_AT_PATH = 20;

const newNode = (): PathNode => ({ writes: undefined, children: undefined, createsField: false });

function addWrite(root: PathNode, write: PathWrite): void {
  const makesFields = MAKES_FIELDS.has(write.operator) && write.operand !== undefined;
  let node = root;
  for (const step of write.steps) {
    const name = isWildcard(step) ? ANY_ITEM : step;
    node.children ??= new Map();
    const child = node.children.get(name) ?? newNode();
    node.children.set(name, child);
    if (makesFields) child.createsField = true;
    node = child;
  }
  if (!node.writes) node.writes = [write];
  else if (node.writes.length < MOST_WRITES_AT_PATH) node.writes.push(write);
}

type WriteIndex = (steps: Steps) => WritesAround;

/** Indexes the writes, so that the cost of a look-up does not grow with their number. Those beyond `most` may be anywhere. */
export function indexWrites(paths: UpdatePaths, leavesOutIndexes: boolean, most: number): WriteIndex {
  const root = newNode();
  let indexed = 0;
  for (const write of paths.all()) {
    if (indexed++ === most) {
      addWrite(root, ANYWHERE);
      break;
    }
    addWrite(root, leavesOutIndexes ? writeWithoutIndexes(write) : write);
  }
  return (steps) => {
    const atOrAbove = [...(root.writes ?? [])];
    let nodes = [root];
    for (const step of steps) {
      const names = isDigits(step) ? [step, ANY_ITEM] : [step];
      nodes = nodes.flatMap(({ children }) => names.flatMap((name) => children?.get(name) ?? []));
      for (const node of nodes) atOrAbove.push(...(node.writes ?? []));
    }
    const isWrittenInside = nodes.some(({ children }) => children !== undefined);
    return { atOrAbove, isWrittenInside, createsField: nodes.some(({ createsField }) => createsField) };
  };
}
