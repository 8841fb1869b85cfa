// An app declares its tokens' claims once.
import express from 'express';
import { authorize, jwtBearer } from 'express-gatehouse';

declare module 'express-gatehouse' {
  interface Claims {
    rights: string;
    org?: { id: number };
  }
}

const roles = jwtBearer({
  issuer: 'https://id.example',
  audience: 'api',
  optional: 'if-absent',
  claims: { roles: (claims) => claims.rights.split(',') },
});
const ofOrg = authorize({
  load: () => ({ org: 1 }),
  allow: (it, { claims }) => it.org === claims.org?.id,
});

express().get('/', roles, ofOrg, (req, res) => {
  res.json(req.identity?.claims.org?.id.toFixed());
  // @ts-expect-error: a claim that is not declared is unknown
  res.json(req.identity?.claims.other.length);
});
