import { isIndex } from "../../mongo/bson/fields.js";
import type { Steps } from "../../mongo/bson/paths.js";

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

/** In camel case, also after an acronym, as in "OTPCode". */
const WORD_END = /[a-z](?=[A-Z])|[A-Z](?=[A-Z][a-z]{2})/g;

type NameLook = "secret" | "second word" | "index" | "plain";

function readLook(name: string): NameLook {
  if (isIndex(name)) return "index";
  if (SECRET_ANYWHERE.test(name) || SECRET_WORD.test(name.replace(WORD_END, "$& ").toLowerCase())) return "secret";
  return SECOND_WORD.test(name) ? "second word" : "plain";
}

/** The same few names come up again and again, and the patterns are slow. */
const looks = new Map<string, NameLook>();
const NAMES_REMEMBERED = 2000;
const LONGEST_NAME_REMEMBERED = 64;

function lookOf(name: string): NameLook {
  let look = looks.get(name);
  if (look !== undefined) return look;
  look = readLook(name);
  if (looks.size >= NAMES_REMEMBERED) looks.clear();
  if (name.length <= LONGEST_NAME_REMEMBERED) looks.set(name, look);
  return look;
}

export function leadsToSecret(steps: Steps): boolean {
  let previous = "";
  for (const step of steps) {
    const look = lookOf(step);
    if (look === "secret" || (look === "second word" && lookOf(`${previous}_${step}`) === "secret")) return true;
    if (look !== "index") previous = step;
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
