// Judges a field by its name alone: whether it holds a secret, and whether the name itself may be data.
import { isIndex, type Steps } from "../../mongo/bson/fields.js";

/** A space stands for any way to join two words. */
const SECRET_PHRASES = [
  "passw(?:or)?d|passphrase|passcode|passkey|secret|token|credential|authori[sz]ation|cookie|sessions? id",
  "(?:api|access|private|signing|encryption|master|license|licence|ssh|auth|recovery) key",
  "(?:auth|access|backup|recovery|reset|security|verification|one time) code",
  "security answer|mnemonic|(?:seed|recovery) phrase|connection string",
  "(?:credit|debit) card|(?:card|account|routing)s? number|bank account",
  "passport|social security|national insurance|drivers? licen[cs]e",
];
const SECRET_ANYWHERE = new RegExp(SECRET_PHRASES.join("|").replaceAll(" ", "[-_ ]?"), "i");
/** Too short to look for inside other words, such as "shipping", "passenger" and "syntaxId". */
const SECRET_WORD =
  /(?:^|[^a-z])(?:pass(?:es)?|(?:pw|pwd|pin|[th]?otp|psk|ssn|cvv|cvc|jwt|salt|iban|dsn|(?:tax|national)[-_ ]?(?:id|number))s?)(?:$|[^a-z])/;
/** These make a secret's name together with the step before them, as in `card.number`. */
const SECOND_WORD = /^(?:key|card|number|id|code|answer)s?$/i;

/** The last letter of a word in camel case, also that of an acronym, as in "OTPCode". */
const WORD_END = /[a-z](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2})/g;

type NameKind = "secret" | "second word" | "index" | "plain";

function readKind(name: string): NameKind {
  if (isIndex(name)) return "index";
  if (SECRET_ANYWHERE.test(name) || SECRET_WORD.test(name.replace(WORD_END, "$& ").toLowerCase())) return "secret";
  return SECOND_WORD.test(name) ? "second word" : "plain";
}

/** The same few names come up again and again, and the patterns are slow. */
const knownKinds = new Map<string, NameKind>();
const NAMES_REMEMBERED = 2000;
const LONGEST_NAME_REMEMBERED = 64;

function classifyName(name: string): NameKind {
  let kind = knownKinds.get(name);
  if (kind !== undefined) return kind;
  kind = readKind(name);
  if (knownKinds.size >= NAMES_REMEMBERED) knownKinds.clear();
  if (name.length <= LONGEST_NAME_REMEMBERED) knownKinds.set(name, kind);
  return kind;
}

/** Whether any step of the path has the name of a secret. */
export function leadsToSecret(steps: Steps): boolean {
  let previous = "";
  for (const step of steps) {
    const kind = classifyName(step);
    if (kind === "secret" || (kind === "second word" && classifyName(`${previous}_${step}`) === "secret")) return true;
    if (kind !== "index") previous = step;
  }
  return false;
}

const LONGEST_FIELD_NAME = 32;
const MOST_WORDS = 5;

/** Whether the name is a few words with at most two digits, unlike an address, a number, an id or a token. */
export function looksLikeFieldName(name: string): boolean {
  if (name.length > LONGEST_FIELD_NAME || !/^[_$]{0,2}[a-zà-ÿ][\wà-ÿ-]*$/i.test(name)) return false;
  const words = name.replace(WORD_END, "$& ").match(/[a-zà-ÿ]+/gi) ?? [];
  const isWord = (word: string) => word.length <= 4 || /[aeiouyà-ÿ]/i.test(word);
  return name.replace(/\D/g, "").length <= 2 && words.length <= MOST_WORDS && words.every(isWord);
}
