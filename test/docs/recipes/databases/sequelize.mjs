// An app's own model, with one user from before the switch.
import { hashSync } from 'bcryptjs';
import { createClient } from 'redis';
import { DataTypes, Sequelize } from 'sequelize';

export const redis = await createClient({ url: process.env.REDIS_URL }).connect();
const sequelize = new Sequelize(process.env.DATABASE_URL, { logging: false });
export const User = sequelize.define('User', {
  id: { type: DataTypes.UUID, primaryKey: true, defaultValue: DataTypes.UUIDV4 },
  userName: { type: DataTypes.STRING(100), unique: true, allowNull: false },
  email: { type: DataTypes.STRING, unique: true, allowNull: false, validate: { isEmail: true } },
  passwordHash: { type: DataTypes.STRING, allowNull: false },
  emailVerified: DataTypes.BOOLEAN,
  disabled: DataTypes.BOOLEAN,
  roles: DataTypes.JSON,
  authState: DataTypes.TEXT,
});
const Order = sequelize.define('Order', {});
User.hasMany(Order, { onDelete: 'RESTRICT' });

export async function seed(email, password) {
  await sequelize.sync();
  const passwordHash = hashSync(password, 4);
  const fields = {
    userName: 'ann',
    email,
    passwordHash,
    emailVerified: true,
    roles: ['admin'],
    createdAt: new Date(0),
  };
  await (await User.create(fields)).createOrder();
}
export const hashes = async () =>
  (await User.findAll({ order: ['createdAt'] })).map((user) => user.passwordHash);
export const setPassword = async (email, password) =>
  (await User.findOne({ where: { email } })).update({ passwordHash: hashSync(password, 4) });
