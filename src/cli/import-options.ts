import { Option } from "commander";

/** The flags of mongoimport that change what a table's rows become, spelled as it spells them. */
export function importOptions(): Option[] {
  return [
    new Option("--columnsHaveTypes", "as in mongoimport: the header gives types, such as zip.string()"),
    new Option("--ignoreBlanks", "as in mongoimport: an empty cell gives no field"),
    new Option("--useArrayIndexFields", "as in mongoimport: tags.0 is an array's item"),
  ];
}
