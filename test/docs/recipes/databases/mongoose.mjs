// An app's own model, with one user from before the switch.
import { hashSync } from 'bcryptjs';
import mongoose from 'mongoose';

await mongoose.connect(process.env.DATABASE_URL);
const schema = new mongoose.Schema({
  email: { type: String, required: true },
  password: { type: String, select: false },
  roles: [String],
  links: [String],
  authState: { type: String, select: false },
});
schema.index({ email: 1 }, { unique: true, collation: { locale: 'en', strength: 2 } });
schema.pre('save', function () {
  if (this.isModified('password')) this.password = hashSync(this.password, 4);
});
schema.pre('deleteOne', async function () {
  if (await User.exists({ ...this.getFilter(), roles: 'admin', email: /^ann/i }))
    throw new Error('She has orders');
});
export const User = mongoose.model('User', schema);
await User.init();

export const seed = (email, password) => User.create({ email, password, roles: ['admin'] });
export const hashes = async () =>
  (await User.find().sort('_id').select('+password')).map((user) => user.password);
export const setPassword = async (email, password) =>
  (await User.findOne({ email })).set({ password }).save();
