// Serves one app from a file of apps, and tells its parent the CPU time and the memory that it has used.
const [file, name, options] = JSON.parse(process.argv[2]);

Promise.resolve(require(file)[name](options)).then((app) => {
  // A round ends by closing connections in mid-request. The load side counts every wrong answer.
  app.use((error, req, res, next) =>
    res.headersSent ? next(error) : res.sendStatus(error.status ?? 500),
  );
  const server = app.listen(0, '127.0.0.1', () => process.send(server.address().port));
});
process.on('message', (question) => {
  if (question === 'memory') return (globalThis.gc(), process.send(process.memoryUsage()));
  const { user, system } = process.cpuUsage();
  process.send(user + system);
});
process.on('disconnect', () => process.exit());
