import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { median, printTable } from './report';

const PEERS = ['zod', 'class-transformer + class-validator'];

function measure(file, args = [], flags = []) {
  const command = ['--expose-gc', ...flags, path.join(__dirname, file), ...args.map(String)];
  return JSON.parse(execFileSync(process.execPath, command, { encoding: 'utf8' }));
}

function cellsOf(times, digits) {
  const ours = median(times.gatehouse);
  const peers = ['zod', 'class-validator'].map((name) => {
    const time = times[name] && median(times[name]);
    return time ? `${time.toFixed(digits)} (${(time / ours).toFixed(1)}×)` : 'not run';
  });
  return [ours.toFixed(digits), ...peers];
}

function row(label, otherClasses, lines, flags = []) {
  const rounds = measure('validation.js', [otherClasses, lines], flags);
  return [label, ...cellsOf(rounds, 1), rounds.bytesPerLine.toFixed(0)];
}

export function validation() {
  printTable(
    'Validating everyday input, in µs',
    ['Input', 'express-gatehouse', ...PEERS],
    measure('everyday.js').map(({ label, times }) => [label, ...cellsOf(times, 2)]),
  );
  printTable(
    'Validating an order, in µs',
    ['Case', 'express-gatehouse', ...PEERS, 'Our bytes/line'],
    [
      row('10 lines', 0, 10),
      row('10 lines, 500 other classes', 500, 10),
      row('10 lines, code generation forbidden', 0, 10, [
        '--disallow-code-generation-from-strings',
      ]),
      row('2,000 lines', 0, 2_000),
      row('20,000 lines', 0, 20_000),
      row('200,000 lines', 0, 200_000),
    ],
  );
}
