import { compileErrors, validate } from '@readme/openapi-parser';
import Ajv from 'ajv/dist/2020';
import addFormats from 'ajv-formats';

export const INFO = { title: 'Test', version: '1' };

export async function problemsIn(document) {
  const result = await validate(structuredClone(document));
  return result.valid && result.warnings.length === 0 ? '' : compileErrors(result);
}

/** Throws unless the document lists the response's status and type, and its body fits the schema. */
export function responseChecker(document) {
  const ajv = addFormats(new Ajv({ strict: false })).addSchema(document, 'document');
  return (method, path, { status, type, text, body }) => {
    const { responses } = document.paths[path][method];
    expect(Object.keys(responses)).toContain(String(status));
    expect(Object.keys(responses[status].content ?? { none: 1 })).toContain(
      status === 204 || status === 202 ? text || 'none' : type,
    );
    if (!responses[status].content) return;
    const steps = ['paths', path, method, 'responses', status, 'content', type, 'schema'];
    const fits = ajv.getSchema(
      `document#/${steps.map((step) => encodeURIComponent(String(step).replaceAll('/', '~1'))).join('/')}`,
    );
    expect([fits(body), fits.errors]).toEqual([true, null]);
  };
}
