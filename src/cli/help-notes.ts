/** What `COMMAND --help` prints after the options: the special cases that the manual leaves out. */
export const HELP_NOTES: Readonly<Record<string, string>> = {
  check: `
Numbers get the types that mongoimport gives them: 5 is an int, and 5.0 a
double. In shell syntax, 5.0 is an int, as in mongosh. An _id that is an array,
a regular expression or a repeat is invalid.

A mongodump folder is checked against its own validators, or those of --schema.
A seed script can be its own --schema: each insert is then checked against the
last validator of its collection. Beside --schema, --collection only chooses
one of its validators, and needs no server.

The status is 2 if nothing is wrong but something was not checked: query
operators without --uri, values that only running a script would give, a
validator with no rules, or a file with no documents or with 15,000,000 _ids or
more.

--json prints the result of auditCollection(), plus any warnings, unread (what
needs running), withoutValidator and collections.`,

  audit: `
A cause counts each document once. Only invalid documents are read, unless an
$expr throws on some document. --by lists up to 2,000 values. Beyond 1,000
causes, further paths are counted together as **. The status is 2 if there are
no documents.

With no --values, the only stored values shown are the examples' _ids and those
of --by. --values hide also hides those, except ObjectIds, UUIDs and numbers.
Under --values show, a value counts once for each document, and a secret shows
only its type. Among more than 200 different values, a count may be "at least".

For a whole DB, --json has the sums, and adds collections, withoutRules and
missing (in --schema, and not in the database).`,

  repair: `
--guess also reads a date with no time as UTC, reads milliseconds from 1973 to
2099 as a date, turns a decimal into the nearest double and "12E4" into a
number, and turns a number, an ObjectId or a UUID into text. Leading zeros that
a number has lost are not restored.

A file of fixes has, for each collection, guess, set, unset, rename, compute,
partial, map and blank, or a list of those. --guess and --partial hold for each
collection that does not say otherwise. --set, --unset, --rename, --compute,
--filter and --plan take one collection.

map and blank come first, then lossless fixes, rename and compute, then a guess
that keeps the value, and then set and unset. In compute, $name is a stored
field. Each different value on which the expression throws costs more reads, so
if many do, give $convert or $dateFromString an onError of "$$REMOVE".

--plan writes { _id, path, grade, before, after } for each change, in canonical
Extended JSON, with raw values. It replaces an earlier plan, but no other file.

The status is 0 only if no invalid document is left. For DB, it is 2 if there
are no documents, and --json has the sums, collections, withoutRules and missing.`,

  undo: `
An array item is found by its _id, or by the fields that set it apart from its
neighbours. Any other item is found only if its array has at most grown at the
end. An array with over 100 fixes must be unchanged.

In a folder, every journal is checked before the first write, and --json has the
sums beside collections.

The status is 1 if a document was skipped, or if a journal is damaged.`,

  apply: `
In a folder, each file is named after its collection, with %2F and the like for
characters that a file name cannot have. Keep shared definitions in a subfolder,
or pass them with -d.

From a script that uses several databases, only the validators for DB are
applied; FILE#DATABASE chooses another. If two branches set different
validators, FILE#orders:12 chooses the one on line 12.

A collection option that the file leaves out is not compared, except max beside
size, and expireAfterSeconds of a clustered or time series collection. A time
series needs "validator": {}.

--force does not apply a rule that would crash the server. --backup never
overwrites a different file. --dry-run exits as the real run would, unless the
server itself would refuse the command. --json prints the plans of
applyValidators().`,

  diff: `
The verdict is unknown for a loosened pattern, new encryptedFields, and most
changes to $expr, $elemMatch or dotted names. Any change under the action warn
is safe. A level or an action that the new file leaves out stays as it was. No
collation is assumed unless a file states one.

--json prints the result of diffValidators(). For folders and scripts, it has
the worst verdict, and collections.`,

  pull: `
Views, and collections with no rules or options, get no file. If a file differs
from the server, the status is 2. --force overwrites only JSON files.`,

  convert: `
The status is 1 if lint finds an error in the result. In a schema, 5.0 is just
the number 5; write { "$numberDouble": "5.0" } for a double.`,

  lint: `
In a script, a schema with no $jsonSchema around it is an error, unless the
script loads mongo-why or you pass --converted. The status is 2 if a validator
could not be read. For several validators, each finding of --json has a name and
a file.`,

  infer: `
Standard error shows each field, how often it is present, and the count of each
type. A collection that is no larger than --sample is read whole. The sample of
a larger one is random.

Without --outliers, the schema accepts all that was read. With it, a type, an
absence or an enum's member that is rarer is left out, and the table says so.
Beside another type, text such as "" or "n/a" counts as an absence. Text with 2
to 20 often repeated words becomes an enum, except under a name such as token,
userId, lastName or comment, and in a collection that asks for encryption.
--outliers 0 finds enums and leaves nothing out.

With --database, views, time series and empty collections get no file. If a file
differs, nothing is written and the status is 2. --force overwrites only JSON
files, and keeps their level, action and options.

A field with doubles, or with several number types, becomes "number". An object
with over 200 different keys (2,000 for the document itself) is treated as a
map, and left open. The status is 2 if a document had to be left out.`,

  explain: `
It reads errors as Node, mongosh, Python, Java, Go, C#, Ruby and Rust print
them, even if they are cut off or inside a log line. A mongod log may come from
Docker, Kubernetes, jq or getLog.

For a log, the status is 1 if it has violations, and 2 if it has none but is
incomplete.`,
};
