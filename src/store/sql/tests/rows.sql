-- The rows that the tests query, in SQL that both PostgreSQL and SQLite read.
INSERT INTO "user" (id, txid, cts, ts, resource_type, status, resource) VALUES
('ada', 9, '2024-01-31T10:00:00.000000Z', '2024-03-01T08:30:00.250000Z', 'User', 'updated',
 '{"userName":"Ada","email":"ada@clinic.example","inactive":false,"data":{"team":"red","level":10,"tags":["a","b"],"score":1.5}}'),
('bob', 10, '2024-02-10T23:59:59.999999Z', '2024-02-10T23:59:59.999999Z', 'User', 'created',
 '{"userName":"bob","email":"Bob@Lab.example","inactive":true,"data":{"team":"blue","level":9,"tags":[],"score":2.0}}'),
('cy', 11, '2024-02-20T00:00:00.000000Z', '2024-02-20T00:00:00.000000Z', 'User', 'created',
 '{"userName":"Ünal","data":{"team":"red","level":"7","tags":["b",null,3],"score":2}}'),
('10', 100, '2023-12-31T12:00:00.000000Z', '2023-12-31T12:00:00.000000Z', 'User', 'created',
 '{"data":null}');
INSERT INTO user_history (id, txid, cts, ts, resource_type, status, resource) VALUES
('ada', 1, '2024-01-31T10:00:00.000000Z', '2024-01-31T10:00:00.000000Z', 'User', 'created', '{}'),
('ada', 2, '2024-01-31T10:00:00.000000Z', '2024-02-01T10:00:00.000000Z', 'User', 'updated', '{"userName":"A"}');
INSERT INTO role (id, txid, cts, ts, resource_type, status, resource) VALUES
('r1', 20, '2024-02-01T00:00:00.000000Z', '2024-02-01T00:00:00.000000Z', 'Role', 'created',
 '{"name":"admin","user":{"id":"ada","resourceType":"User"}}'),
('r2', 21, '2024-02-02T00:00:00.000000Z', '2024-02-02T00:00:00.000000Z', 'Role', 'created',
 '{"name":"nurse","user":{"id":"ada","resourceType":"User"}}'),
('r3', 22, '2024-02-03T00:00:00.000000Z', '2024-02-03T00:00:00.000000Z', 'Role', 'created',
 '{"name":"nurse","user":{"id":"gone","resourceType":"User"}}');
INSERT INTO session (id, txid, cts, ts, resource_type, status, resource) VALUES
('s1', 30, '2024-03-01T09:00:00.000000Z', '2024-03-01T09:00:00.000000Z', 'Session', 'created',
 '{"user":{"id":"ada"},"exp":1709287200}'),
('s2', 31, '2024-03-02T09:00:00.500000Z', '2024-03-02T09:00:00.500000Z', 'Session', 'created',
 '{"client":{"id":"app"}}');
