import { isIndex } from "../../mongo/bson/fields.js";
import type { Steps } from "../../mongo/bson/paths.js";

const SECRET_ANYWHERE =
  /passw(?:or)?d|passphrase|passcode|secret|token|credential|authori[sz]ation|cookie|(?:api|access|private|signing|encryption)[-_ ]?key|credit[-_ ]?card|cards?[-_ ]?number|sessions?[-_ ]?id/i;
/** Too short to look for inside other words, such as "shipping" and "passenger". */
const SECRET_WORD = /(?:^|[^a-z])(?:pass(?:es)?|(?:pwd|pin|otp|ssn|cvv|cvc|jwt|salt|iban)s?)(?:$|[^a-z])/;
/** These make a secret's name together with the step before them, as in `card.number`. */
const SECOND_WORD = /^(?:key|card|number|id)s?$/i;

/** In camel case, also after an acronym, as in "OTPCode". */
const WORD_END = /[a-z](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2})/g;

/** The same few names come up again and again, and the two patterns are slow. */
const verdicts = new Map<string, boolean>();
const NAMES_REMEMBERED = 2000;
const LONGEST_NAME_REMEMBERED = 64;

function looksSecret(name: string): boolean {
  let verdict = verdicts.get(name);
  if (verdict !== undefined) return verdict;
  verdict = SECRET_ANYWHERE.test(name) || SECRET_WORD.test(name.replace(WORD_END, "$& ").toLowerCase());
  if (verdicts.size >= NAMES_REMEMBERED) verdicts.clear();
  if (name.length <= LONGEST_NAME_REMEMBERED) verdicts.set(name, verdict);
  return verdict;
}

export function leadsToSecret(steps: Steps): boolean {
  let previous = "";
  for (const step of steps) {
    if (looksSecret(step) || (SECOND_WORD.test(step) && looksSecret(`${previous}_${step}`))) return true;
    if (!isIndex(step)) previous = step;
  }
  return false;
}

const LONGEST_FIELD_NAME = 32;
const MOST_WORDS = 5;

/** A few words and at most two digits, as a programmer would write. An address, a number, an id or a token is not. */
export function looksLikeFieldName(name: string): boolean {
  if (name.length > LONGEST_FIELD_NAME || !/^[_$]{0,2}[a-zà-ÿ][\wà-ÿ-]*$/i.test(name)) return false;
  const words = name.replace(WORD_END, "$& ").match(/[a-zà-ÿ]+/gi) ?? [];
  const isWord = (word: string) => word.length <= 4 || /[aeiouyà-ÿ]/i.test(word);
  return name.replace(/\D/g, "").length <= 2 && words.length <= MOST_WORDS && words.every(isWord);
}
