import { openAccounts } from 'express-gatehouse/accounts';
import fc from 'fast-check';
import { domainToASCII } from 'node:url';
import { createTransport } from 'nodemailer';
import { createTransport as createTransport6 } from 'nodemailer6';
import { holds } from '../../support/random';

const piece = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom('a', 'taro', 'B', '7', 'é', 'ü', '山') },
  fc.constantFrom(...' \u3000\u00a0\u2003\u2028\ufeff\u200b"\'(),.:;<>@[]\\+=?%!。ß'),
);
const text = fc.array(piece, { minLength: 1, maxLength: 4 }).map((pieces) => pieces.join(''));
const address = fc
  .tuple(text, fc.boolean(), text)
  .map(([local, isQuoted, host]) => `${isQuoted ? `"${local}"` : local}@${host}.example`);

function mailbox(email) {
  const at = email.lastIndexOf('@');
  return [email.slice(0, at), domainToASCII(email.slice(at + 1))];
}

test('both nodemailers deliver an accepted address to that one mailbox', async () => {
  const accounts = await openAccounts({ database: ':memory:' });
  const mailers = [createTransport, createTransport6].map((create) =>
    create({ streamTransport: true, buffer: true }),
  );
  const { id } = await accounts.create({ userName: 'member' });
  const verdicts = new Set();
  await holds(
    fc.asyncProperty(address, async (typed) => {
      const status = await accounts.setEmail(id, typed).then(
        () => 200,
        (error) => error.status,
      );
      verdicts.add(status);
      if (status !== 200) return;
      const { email } = await accounts.find(id);
      for (const mailer of mailers) {
        const { envelope } = await mailer.sendMail({ from: 'site@example.com', to: email });
        expect(envelope.to.map(mailbox)).toEqual([mailbox(email)]);
      }
    }),
    3000,
  ).finally(() => accounts.close());
  expect(verdicts).toEqual(new Set([200, 400]));
}, 300_000);
