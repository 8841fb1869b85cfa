import { once } from 'node:events';
import { simpleParser } from 'mailparser';
import { createTransport } from 'nodemailer';
import { SMTPServer } from 'smtp-server';
import { logIn, PASSWORD, post } from '../../support/app';
import { pagesSite } from '../../support/pages-site';
import { eventually } from '../../support/servers';

const inbox = [];
let smtp, deliver;
beforeAll(async () => {
  smtp = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    onData: (stream, session, done) =>
      simpleParser(stream).then((mail) => (inbox.push(mail), done())),
  });
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  const mailer = createTransport({ host: '127.0.0.1', port: smtp.server.address().port });
  deliver = (message) => mailer.sendMail({ from: 'site@example.com', ...message });
});
afterAll(() => new Promise((resolve) => smtp.close(resolve)));

const nextMail = () => eventually(() => inbox[0].subject && inbox.shift());

test("a link, a code and a notice reach an SMTP server as they are, in the request's language", async () => {
  const texts = (req) =>
    req.get('accept-language') === 'de' ? { mailReset: 'Passwort zurücksetzen' } : {};
  const site = await pagesSite({
    accounts: { send: deliver, notify: deliver },
    pages: { siteName: 'A & B', texts },
  });
  await post(site.api, '/auth/sent-code', await logIn(site.api)).expect(202);
  expect((await nextMail()).text).toMatch(/code is \d{6}\./);

  await post(site.api, '/auth/password/forgot', '')
    .set('Accept-Language', 'de')
    .send({ email: site.member.email });
  const { to, subject, text, html } = await nextMail();
  const [url] = /http\S+/.exec(text);
  expect([to.text, subject]).toEqual([site.member.email, 'A & B: Passwort zurücksetzen']);
  expect(html).toContain(`<a href="${url}">Passwort zurücksetzen</a>`);

  const token = new URL(url).searchParams.get('token');
  await post(site.api, '/auth/password/reset', '')
    .send({ token, newPassword: 'a wholly new phrase' })
    .expect(204);
  expect((await nextMail()).text).toContain('Your password has been changed');
});

test('what a stranger types as their name is in no mail', async () => {
  const site = await pagesSite();
  const fields = {
    userName: 'visit-evil.example',
    displayName: 'evil',
    email: 'a@example.com',
    password: PASSWORD,
  };
  await post(site.api, '/auth/register', '').send(fields).expect(201);
  const { subject, text, html, disownUrl } = await site.nextMail();
  expect(subject + text + html).not.toContain('evil');
  expect(text).toContain(disownUrl);
});

test('without notify, send gets no notice', async () => {
  const site = await pagesSite({ accounts: { notify: undefined } });
  const body = { currentPassword: PASSWORD, newPassword: 'a wholly new phrase' };
  await post(site.api, '/auth/password', await logIn(site.api))
    .send(body)
    .expect(204);
  expect(site.sent).toEqual([]);
});
