import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { listen } from './tools.js';

/** A loopback proxy that wants the login `ann:p@ss-word`. It answers plain posts itself, and tunnels to loopback ports. */
export async function proxy(p) {
  const asked = [];
  const isAllowed = ({ headers }) => headers['proxy-authorization'] === `Basic ${btoa('ann:p@ss-word')}`;
  const server = createServer((request, response) => {
    asked.push(request.url);
    const login = request.headers['proxy-authorization'] ?? '';
    if (isAllowed(request)) response.end('ok');
    else response.writeHead(407).end(`refused ${login} ${atob(login.slice('Basic '.length))}`);
  });
  server.on('connect', (request, socket) => {
    asked.push(`CONNECT ${request.url}`);
    socket.on('error', () => {});
    if (!isAllowed(request)) return socket.end('HTTP/1.1 407 No\r\n\r\n');
    if (!/^(?:localhost|127\.0\.0\.1):/.test(request.url)) return socket.end('HTTP/1.1 403 No\r\n\r\n');
    const onward = connect(Number(request.url.split(':')[1]), '127.0.0.1').on('error', () => socket.destroy());
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(onward).pipe(socket);
  });
  p.keep({ stop: () => server.close().closeAllConnections() });
  return { asked, address: `127.0.0.1:${await listen(server)}` };
}

/** A loopback https service, with a certificate of its own for `localhost`. */
export async function secureService(p) {
  const subject = '-subj /CN=localhost -addext subjectAltName=DNS:localhost';
  await p.shell(`openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key.pem -out cert.pem ${subject}`);
  const arrived = [];
  const secure = createTlsServer({ key: p.read('key.pem'), cert: p.read('cert.pem') }, (request, response) => {
    arrived.push([request.url, request.headers['proxy-authorization']]);
    response.end('ok');
  });
  p.keep({ stop: () => secure.close().closeAllConnections() });
  const port = await listen(secure);
  return { url: `https://localhost:${port}`, port, arrived, certificate: p.path('cert.pem') };
}
