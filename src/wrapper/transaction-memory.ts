import type { AcceptedWrite, EarlierCalls, ReplayableWrite, Target } from "../explain/write.js";
import { getNamespace } from "../explain/write.js";
import { Copier } from "../mongo/bson/detached.js";
import type { SendOptions } from "../mongo/bson/typed.js";
import type { DriverTransaction } from "../mongo/server/driver-internals.js";

const MOST_WRITES = 1000;
const MOST_BYTES = 4 * 1024 * 1024;

/** The accepted writes of one open transaction. Once the server has aborted it, nothing else tells what it wrote. */
class TransactionMemory implements EarlierCalls {
  #writes: (ReplayableWrite & { readonly target: Target })[] | undefined = [];
  readonly #copier = new Copier(MOST_BYTES);

  add(accepted: readonly [Target, AcceptedWrite[]][], sendOptions: SendOptions): void {
    // A part of the writes would mislead, so none is kept unless all are, also where copying throws.
    const writes = this.#writes;
    this.#writes = undefined;
    if (!writes) return;
    for (const [target, ofTarget] of accepted) {
      if (writes.length + ofTarget.length > MOST_WRITES) return;
      for (const { write, id } of ofTarget) writes.push({ target, write: this.#copier.copy(write), id, sendOptions });
    }
    if (!this.#copier.isExhausted) this.#writes = writes;
  }

  listWrites(namespace: string): readonly ReplayableWrite[] | undefined {
    return this.#writes?.filter(({ target }) => getNamespace(target) === namespace);
  }
}

const memories = new WeakMap<DriverTransaction, TransactionMemory>();

const remembered = new Set<WeakRef<DriverTransaction>>();

/** One memory for each transaction, whichever wrapped handles write in it. */
export function getTransactionMemory(transaction: DriverTransaction): TransactionMemory {
  let memory = memories.get(transaction);
  if (!memory) {
    memory = new TransactionMemory();
    memories.set(transaction, memory);
    remembered.add(new WeakRef(transaction));
  }
  return memory;
}

/**
 * No event tells of a commit or an abort, so each call on a wrapped handle looks for them. It stops at the first
 * transaction that is still open, which goes to the back.
 */
export function forgetEndedTransactions(): void {
  if (remembered.size === 0) return;
  for (const reference of remembered) {
    const transaction = reference.deref();
    remembered.delete(reference);
    if (transaction?.isActive) {
      remembered.add(reference);
      return;
    }
    if (transaction) memories.delete(transaction);
  }
}
