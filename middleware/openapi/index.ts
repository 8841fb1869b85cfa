import '../request/identity-type';

export { openApi, type OpenApiDocument, type OpenApiOptions } from './document';
export { documented, type Documentation, type DocumentedFile } from './documented';
export { apiDocs, type ApiDocsOptions } from './explorer';
export { routeTable, type RouteRow, type RouteTableOptions } from './route-table';
