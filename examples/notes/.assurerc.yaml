envFile: { path: .env, optional: true }
env: { BASE_URL: 'http://localhost:${PORT}' }
tasks:
  build: { run: npm run build, inputs: [src], outputs: [dist] }
databases:
  db:
    {
      url: '${POSTGRES_URL}',
      migrate: npm run migrate,
      inputs: [migrations],
      provides: DATABASE_URL,
    }
assurances:
  app:
    needs: [build, db]
    perWorker: true
    ports: [PORT]
    check: { http: '${BASE_URL}/health' }
    fix: { start: npm start }
suites:
  e2e: { runner: playwright }
