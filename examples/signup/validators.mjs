// The one table of schemas. Start-up, the wrapper and CI all read it.
import { z } from "zod";

const User = z.object({
  email: z.email(),
  name: z.string().min(2),
  age: z.int().min(18),
  plan: z.enum(["free", "pro", "team"]),
  createdAt: z.date(),
});

export const validators = { users: User };
