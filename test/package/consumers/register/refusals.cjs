/** What a client of this driver is told of a refused insert, batch and update. It knows nothing of mongo-why. */
module.exports = async function refusals({ MongoClient }) {
  const client = new MongoClient(process.env.MONGODB_URI);
  const orders = client.db(process.env.DATABASE).collection("orders");
  const writes = [
    () => orders.insertMany([{ price: -1 }]),
    () => orders.insertOne({ price: -1 }),
    () => orders.updateOne({ _id: 1 }, { $inc: { price: -2 } }),
  ];
  const told = [];
  for (const write of writes) {
    const { explanation, message } = await write().catch((error) => error);
    told.push(`${explanation?.operation} ${/price must be at least 0/.test(message)}`);
  }
  await client.close();
  return told.join();
};
