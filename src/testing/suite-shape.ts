import { attr, child, content, type Fields } from '../engine/spec/index.ts';

// The format of MI's <unit-test> and <mock-service> files.

const headers = child.element(
  {
    all: child.list(
      'header',
      { name: attr.name('Its name.').required(), value: attr.text('Its value.').default('') },
      'One header.',
    ),
  },
  'HTTP headers.',
);

const mockResourceShape = {
  subContext: child.text('The path below the context, with any query that must match.').named('sub-context'),
  method: child.text('The HTTP method.').default('GET'),
  request: child.element({ payload: child.text('The body that must match.'), headers }, 'What must be asked.'),
  response: child.element(
    {
      status: child.integer('The status.', 200).named('status-code').default(200),
      payload: child.text('The body.'),
      headers,
    },
    'The answer.',
  ),
};

export const mockServiceShape = {
  name: child.text('The name, or the host and port, of the endpoint that it stands in for.').named('service-name'),
  port: child.integer('It also stands in for this port of localhost.', 0),
  context: child.text('What its paths start with.'),
  resources: child.element({ all: child.list('resource', mockResourceShape, 'One answer.') }, 'Its answers.'),
};

const assertionShape = {
  actual: child.source('What is looked at.').required(),
  message: child.text('Is printed when the assertion fails.'),
};

const propertyShape = {
  name: attr.name('Its name.').required(),
  scope: attr.choice(['default', 'axis2', 'transport'], 'Its scope.').default('default'),
  value: attr.text('Its value.').default(''),
};

const inputShape = {
  path: child.text('The path below the API, with any query.').named('request-path'),
  method: child.text('The HTTP method.').named('request-method'),
  protocol: child.choice(['http', 'https'], 'The listener that it comes in on.').named('request-protocol'),
  payload: child.text('The body.'),
  properties: child.element({ all: child.list('property', propertyShape, 'A header or property.') }, 'Properties.'),
};

const testCaseShape = {
  name: attr.name('Its name.').required(),
  input: child.element(inputShape, 'The message to run.'),
  assertions: child
    .element(
      {
        equals: child.list('assertEquals', { ...assertionShape, expected: child.text('The right value.') }, 'Equal.'),
        notNull: child.list('assertNotNull', assertionShape, 'Set.'),
      },
      'What must hold afterwards.',
    )
    .required(),
};

const filePath = content.text('A path from the project folder.').required();
const testedShape = { name: attr.name('Picks one of several artifacts in the file.'), path: filePath };

const registryResourceShape = {
  name: child.text('Its name in the registry.').named('file-name').required(),
  file: child.text('A path from the project folder.').named('artifact').required(),
  folder: child.text('Its folder in the registry.').named('registry-path').required(),
  mediaType: child.text('Its media type.').named('media-type'),
  properties: child.element(
    {
      all: child.list(
        'property',
        { name: attr.name('Its name.').named('name', 'key').required(), value: attr.text('Its value.').default('') },
        'One property.',
      ),
    },
    'Its properties.',
  ),
};

export const suiteShape = {
  artifacts: child
    .element(
      {
        tested: child
          .element(
            { files: child.list('artifact', testedShape, 'Its file.').required() },
            'The API, proxy or sequence under test.',
          )
          .named('test-artifact')
          .required(),
        supportive: child
          .element({ files: child.list('artifact', { path: filePath }, 'A file.') }, 'Files that it needs.')
          .named('supportive-artifacts'),
        registry: child
          .element({ all: child.list('registry-resource', registryResourceShape, 'One resource.') }, 'Resources.')
          .named('registry-resources'),
        connectors: child
          .element({ all: child.list('connector-resource', { path: content.text('A file.') }, 'One.') }, 'Connectors.')
          .named('connector-resources'),
      },
      'What is deployed.',
    )
    .required(),
  cases: child
    .element({ all: child.list('test-case', testCaseShape, 'One case.').required() }, 'The cases.')
    .named('test-cases')
    .required(),
  mocks: child
    .element(
      {
        all: child.list(
          'mock-service',
          { ...mockServiceShape, path: content.text('Its file, unless it is written in place.') },
          'One back end.',
        ),
      },
      'Stand-ins for back ends.',
    )
    .named('mock-services'),
};

export type SuiteFields = Fields<typeof suiteShape>;
export type TestCase = Fields<typeof testCaseShape>;
export type Input = Partial<Fields<typeof inputShape>>;
export type Assertion = Fields<typeof assertionShape>;
export type MockService = Fields<typeof mockServiceShape>;
export type MockResource = Fields<typeof mockResourceShape>;
