/** Some proxies append the client's port, which changes with each connection. */
export function withoutPort(ip: string): string {
  return ip.replace(/^\[(.+)\](:\d+)?$/, '$1').replace(/^([\d.]+):\d+$/, '$1');
}
