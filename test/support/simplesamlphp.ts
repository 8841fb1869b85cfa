import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { PASSWORD } from './app';
import { selfSigned } from './certificates';
import { findProgram, freePort, scratchFolder, startProcess } from './servers';

const HOME = '/usr/share/simplesamlphp';
export const SIMPLESAMLPHP = existsSync(`${HOME}/www`) && findProgram('php');

const php = (name, value) =>
  `<?php $${name} = json_decode(<<<'JSON'\n${JSON.stringify(value)}\nJSON, true);`;

/** Debian's SimpleSAMLphp as an identity provider, on another site than the app's 127.0.0.1. */
export async function startSimpleSamlPhp() {
  const [folder, port, keys] = [scratchFolder(), await freePort(), selfSigned()];
  const url = `http://localhost:${port}`;
  const write = (name, text) => writeFileSync(path.join(folder, name), text);
  mkdirSync(path.join(folder, 'metadata'));
  write(
    'config.php',
    php('config', {
      baseurlpath: `${url}/`,
      certdir: path.dirname(keys.keyFile),
      tempdir: folder,
      loggingdir: folder,
      metadatadir: path.join(folder, 'metadata'),
      secretsalt: 'a-test-salt',
      'auth.adminpassword': 'unused',
      'admin.checkforupdates': false,
      'logging.handler': 'stderr',
      'enable.saml20-idp': true,
      'module.enable': { exampleauth: true },
      'session.cookie.secure': false,
      'session.phpsession.savepath': folder,
      'trusted.url.domains': [],
    }),
  );
  write(
    'authsources.php',
    php('config', {
      users: {
        0: 'exampleauth:UserPass',
        [`ada:${PASSWORD}`]: {
          uid: ['ada'],
          mail: ['ada@example.com'],
          givenName: ['Ada'],
          sn: ['King'],
        },
      },
    }),
  );
  write(
    'metadata/saml20-idp-hosted.php',
    php('metadata', {
      [`${url}/idp`]: {
        host: '__DEFAULT__',
        auth: 'users',
        privatekey: 'key.pem',
        certificate: 'certificate.pem',
        'sign.logout': true,
      },
    }),
  );
  const server = await startProcess(
    SIMPLESAMLPHP,
    [
      '-d',
      'opcache.enable=0',
      '-d',
      'display_errors=0',
      '-S',
      `127.0.0.1:${port}`,
      '-t',
      `${HOME}/www`,
    ],
    { env: { SIMPLESAMLPHP_CONFIG_DIR: folder }, ready: /started/ },
  );
  return {
    ...server,
    url,
    metadata: async () => (await fetch(`http://127.0.0.1:${port}/saml2/idp/metadata.php`)).text(),
    /** Reads our metadata with SimpleSAMLphp's own parser, as its admin would. */
    trust(xml, settings) {
      write('app.xml', xml);
      write(
        'metadata/saml20-sp-remote.php',
        `${php('settings', settings)}
        $app = \\SimpleSAML\\Metadata\\SAMLParser::parseFile(__DIR__ . '/../app.xml')->getMetadata20SP();
        $metadata[$app['entityid']] = $settings + $app;`,
      );
    },
  };
}
