/**
 * mongod logs each command that is slow or that fails, and leaves out all that follows its first 10 kB (`maxLogSizeKB`).
 * So this text goes before the values in a command. Being too long for the log, it is left out itself.
 */
export const LOG_PADDING = "mongo-why keeps the values that follow out of the server's log.".padEnd(10 * 1024);
