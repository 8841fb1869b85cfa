// Loaded before a recipe, so that its `listen(3000)` takes a free loopback port and prints the URL.
const { Server } = require('node:http');

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  this.once('listening', () => console.log(`http://127.0.0.1:${this.address().port}`));
  return listen.call(this, 0, '127.0.0.1', ...args.filter((arg) => typeof arg === 'function'));
};
