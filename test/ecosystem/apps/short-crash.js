// Node prints the line that threw. A minified one fills the pipe, and the message after it is lost.
process.on('uncaughtException', (error) => {
  console.error(error.stack);
  process.exit(1);
});
