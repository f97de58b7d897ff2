// With REGISTER_ALONE nothing is wrapped, and the options go to `mongo-why/register`.
function configured(target, options = {}) {
  require("mongo-why/register").configure(options);
  return target;
}

const { REGISTER_ALONE } = process.env;
exports.explainValidation = REGISTER_ALONE ? configured : require("mongo-why").explainValidation;
exports.explainMongoose = REGISTER_ALONE ? configured : require("mongo-why/mongoose").explainMongoose;
