export default { test: { setupFiles: ["mongo-why/register"] } };
