import { randomPassword, randomSecret, run } from '../listen';
import { accountsOn } from './accounts';
import { createApp, createAppWithAccounts, STEPS } from './app';
import { openTable } from './table';

run(async (server, url) => {
  const step = Number(process.env.STEP ?? STEPS.length - 1);
  const description = STEPS[step];
  if (!description) throw new Error(`STEP must be a number from 0 to ${STEPS.length - 1}.`);
  const password = randomPassword();
  const table = openTable(password);
  const accounts =
    step === 5 &&
    (await accountsOn(table, url, ({ to, text }) =>
      console.log(`Mail to ${String(to)}:\n${text}`),
    ));
  server.on(
    'request',
    accounts
      ? createAppWithAccounts(randomSecret(), accounts)
      : createApp(step, randomSecret(), table),
  );
  return [
    `Existing app: ${url}`,
    `STEP=${step}, ${description}`,
    `Log in as member / ${password} (member@example.com)`,
  ];
});
