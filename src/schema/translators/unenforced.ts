import type { Translator } from "./translator.js";

/** Under this keyword, the reader of a library's schema lists the rules that JSON Schema has no words for. */
export const UNENFORCED = "x-mongo-why-unenforced";

export interface UnenforcedRule {
  /** The library's name for it. */
  readonly name: string;
  readonly message: string;
}

export const unenforced: Translator = {
  keywords: [UNENFORCED],
  translate(site) {
    for (const { name, message } of site.schema[UNENFORCED] as UnenforcedRule[]) site.lose(name, message);
    return [];
  },
};
