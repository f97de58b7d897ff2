import { auditCollection, explainValidation, isValidationError } from "mongo-why";
import { validationErrors } from "mongo-why/schemer";
import { matchers } from "mongo-why/testing";
import writes from "./writes.cjs";

await writes({ auditCollection, explainValidation, isValidationError, validationErrors, matchers });
