// Docker and Kubernetes keep each line of a program inside a line of their own, and split one that exceeds 16 kB.

/** The time, the stream, and `P` for a part or `F` for the final one. */
const CRI_PREFIX = /^\d{4}-\d\d-\d\dT\S+ std(?:out|err) ([PF])(?: |$)/;
const SPLIT_BYTES = 16_000;

export interface Line {
  readonly text: string;
  /** Where it starts in the file, from 1. */
  readonly number: number;
}

interface Piece {
  readonly text: string;
  readonly isFinal: boolean;
}

function dockerPiece(line: string): Piece | undefined {
  try {
    const { log, stream } = JSON.parse(line);
    if (typeof log !== "string") return undefined;
    // A collector of logs may keep the field, and drop the line's end.
    const isWhole = stream === undefined && Buffer.byteLength(log) < SPLIT_BYTES;
    return { text: log.replace(/\r?\n$/, ""), isFinal: log.endsWith("\n") || isWhole };
  } catch {
    return undefined;
  }
}

function pieceOf(line: string): Piece {
  const cri = CRI_PREFIX.exec(line);
  if (cri) return { text: line.slice(cri[0].length).replace(/\r$/, ""), isFinal: cri[1] === "F" };
  const docker = /^\{\s*"log"\s*:\s*"/.test(line) ? dockerPiece(line) : undefined;
  return docker ?? { text: line, isFinal: true };
}

/** Gives back the lines as the program wrote them. Those of any other file pass through. */
export class ContainerLines {
  count = 0;
  #unfinished: Line | undefined;

  constructor(private readonly onLine: (line: Line) => void) {}

  add(line: string): void {
    const { text, isFinal } = pieceOf(line);
    this.count++;
    const { text: before = "", number = this.count } = this.#unfinished ?? {};
    this.#unfinished = { text: before + text, number };
    if (isFinal) this.end();
  }

  end(): void {
    if (this.#unfinished) this.onLine(this.#unfinished);
    this.#unfinished = undefined;
  }
}
