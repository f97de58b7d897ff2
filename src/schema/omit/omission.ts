import type { Document } from "mongodb";
import { type Steps, schemaSteps } from "../../mongo/bson/fields.js";
import { quoted } from "../../mongo/bson/literal.js";
import type { SchemaGraph } from "../graph.js";
import type { SchemaOptions } from "../options.js";
import type { SchemaProblem } from "../schema-error.js";
import { type OmissionNotes, Translation } from "../translate.js";
import { Loosening } from "./loosen.js";
import { isWithin, omittedPaths } from "./paths.js";

/** The option `omit`, over one conversion. It acts on translated schemas, where each use of a definition stands apart. */
export class Omission {
  readonly #notes: OmissionNotes = { implied: new Set(), referredTo: new Set() };
  readonly #paths: { readonly path: string; readonly steps: Steps; readonly loosening: Loosening }[];

  constructor(private readonly options: SchemaOptions) {
    this.#paths = [...omittedPaths(options.omit)].map(([path, steps]) => ({
      path,
      steps,
      loosening: new Loosening(this.#notes.implied),
    }));
  }

  get isEmpty(): boolean {
    return this.#paths.length === 0;
  }

  translationOf(graph: SchemaGraph): Translation {
    return new Translation(graph, this.options, this.#notes);
  }

  applyTo(schema: Document): Document {
    return this.#paths.reduce((sofar, { steps, loosening }) => loosening.without(sofar, steps), schema);
  }

  /** Leaves out the problems of rules that are omitted, unless a reference brings those rules to another path too. */
  stillStanding(problems: Iterable<SchemaProblem>): SchemaProblem[] {
    const shared = [...this.#notes.referredTo].filter((target) => target !== "#");
    const isOmitted = ({ schemaPath }: SchemaProblem) =>
      schemaPath.startsWith("#/") &&
      this.#paths.some(({ steps }) => isWithin(schemaSteps(schemaPath), steps)) &&
      !shared.some((target) => schemaPath.startsWith(`${target}/`));
    return [...problems].filter((problem) => !isOmitted(problem));
  }

  warnings(): SchemaProblem[] {
    return this.#paths.flatMap(({ path, loosening }) => {
      const messages = [...loosening.dropped].map(
        (keyword) => `${quoted(path)} is part of a rule under ${keyword}, so other paths lose that rule too`,
      );
      if (!loosening.hasMatched) messages.push(`${quoted(path)} matches no path of this schema`);
      return messages.map((message) => ({ schemaPath: "omit", keyword: "omit", message }));
    });
  }
}
