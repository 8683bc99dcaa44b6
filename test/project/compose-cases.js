// Compose projects, with the services that `docker compose config` gives for each.
const db = (ports, environment = {}) => ({ db: { image: 'postgres', ports, environment } });
const file = (keys) => `services:\n  db: { image: postgres, ${keys} }`;

// prettier-ignore
export const composeCases = [
  { name: '.env outranks a default', files: { 'compose.yaml': file(`ports: ['\${P:-1}:5432']`), '.env': 'P=2' }, services: db(['2:5432']) },
  { name: 'the environment outranks .env', env: { P: '3' }, files: { 'compose.yaml': file(`ports: ['$P:5432']`), '.env': 'P=2' }, services: db(['3:5432']) },
  { name: 'the .env beside the first file', flags: { files: ['infra/a.yaml'] }, files: { 'infra/a.yaml': file(`ports: ['\${P:-1}:5432', '\${Q:-4}:80']`), '.env': 'P=2\nQ=5', 'infra/.env': 'P=3' }, services: db(['3:5432', '4:80']) },
  { name: '--env-file in place of .env', flags: { envFiles: ['a', 'b'] }, files: { 'compose.yaml': file(`ports: ['\${P:-1}:5432', '$Q:80']`), '.env': 'P=2', a: 'Q=4', b: 'Q=${Q}5' }, services: db(['1:5432', '45:80']) },
  { name: 'every form of port', files: { 'compose.yaml': file(`ports: [80, '81', '53:53/udp', '127.0.0.1:1:2/tcp', '[::1]:3:4', '127.0.0.1::5', '6-7:8-9', '10-12:13', { published: '14', target: 15 }, { target: 16 }, '\${NONE}:17']`) }, services: db(['127.0.0.1:1:2', '::1:3:4', '6:8', '7:9', '14:15']) },
  { name: 'every form of variable', files: { '.env': 'E=\nS=s', 'compose.yaml': file(`environment: { A: '\${E:-d} \${E-d} \${N-d}', B: '\${S:+y} \${E:+y} \${E+y} \${N+y}', C: '\${N:-\${M:-$S}}', D: '$$S $S$S \${S:?no} 5$', F: '\${S:-\${N:?no}}' }`) }, services: db([], { A: 'd  d', B: 'y  y ', C: 's', D: '$S ss s 5$', F: 's' }) },
  { name: 'every form of line in .env', files: { '.env': `# A=0\r\nexport A=a#b # c\r\nB='$A \\n'\nC="$A\\t\\"\\$A" # c\nD = \${A}x\nE="1\nF=2"\nG: g`, 'compose.yaml': file('environment: [A, B, C, D, E, F, G, H=a=b]') }, services: db([], { A: 'a#b', B: '$A \\n', C: 'a#b\t"$A', D: 'a#bx', E: '1\nF=2', G: 'g', H: 'a=b' }) },
  { name: 'env_file', files: { '.env': 'X=x', a: 'A=1\nB=1\nC=$X', b: 'B=2', 'compose.yaml': file('env_file: [a, { path: b }, { path: c, required: false }], environment: { A: 3, D: true }') }, services: db([], { A: '3', B: '2', C: 'x', D: 'true' }) },
  { name: 'the override file', files: { 'docker-compose.yml': file(`ports: ['1:2'], environment: [A=1, B=1]`), 'docker-compose.override.yml': `services: { db: { ports: ['1:2', '3:2'], environment: { B: 2 } } }` }, services: db(['1:2', '3:2'], { A: '1', B: '2' }) },
  { name: 'an empty port', files: { 'compose.yaml': file(`ports: ['$P:$P']`) } },
  { name: '!override and !reset', flags: { files: ['a.yaml', 'b.yaml'] }, files: { 'a.yaml': `${file(`ports: ['1:2'], environment: { A: 1, B: 1 }`)}\n  web: { image: a }`, 'b.yaml': `services:\n  web: !reset null\n  db:\n    ports: !override ['3:2']\n    environment:\n      A: !reset null` }, services: db(['3:2'], { B: '1' }) },
  { name: 'COMPOSE_FILE and COMPOSE_PROFILES', files: { '.env': 'COMPOSE_FILE=x/a.yaml\nCOMPOSE_PROFILES=on\nP=1', 'x/.env': 'P=2\nQ=3', 'x/a.yaml': `${file(`profiles: [on], ports: ['$P:$Q']`)}\n  web: { image: a, profiles: [off] }` }, services: db(['1:3']) },
  { name: 'anchors', files: { 'compose.yaml': `x-a: &a { image: postgres, ports: ['\${P:-1}:2'] }\nservices: { db: { <<: *a } }` }, services: db(['1:2']) },
  { name: 'extends', files: { 'x/e': 'A=1', 'x/a.yaml': `services: { a: { image: postgres, env_file: e }, b: { extends: a, ports: ['1:2'] } }`, 'compose.yaml': `services: { db: { extends: { file: x/a.yaml, service: b }, ports: ['3:4'] } }` }, services: db(['1:2', '3:4'], { A: '1' }) },
  { name: 'include', files: { '.env': 'P=1', 'x/.env': 'P=2\nQ=3', 'x/a.yaml': file(`ports: ['$P:$Q'], environment: [Q]`), 'compose.yaml': 'include: [x/a.yaml]' }, services: db(['1:3'], { Q: '3' }) },
  { name: 'an overlay alone', files: { 'compose.yaml': `services: { db: { ports: ['1:2'] } }` } },
  { name: 'a required variable', files: { 'compose.yaml': file(`ports: ['\${P:?}:2']`) } },
  { name: 'a service that extends itself', files: { 'compose.yaml': file('extends: db') } },
  { name: 'a file that includes itself', files: { 'compose.yaml': 'include: [compose.yaml]' } },
];

/** Services in the form of the cases above. */
export function inBrief(services) {
  return Object.fromEntries(
    services.map(({ name, image, ports, environment }) => [
      name,
      {
        image,
        environment,
        ports: ports.map(({ host, published, target }) =>
          [host ?? [], published, target].flat().join(':'),
        ),
      },
    ]),
  );
}
