-- oldest build: 15

-- Clients that introduced themselves are counted, and go in the order of their last use.
CREATE INDEX stored_clients_by_use ON stored_clients ((coalesce(last_used_at, created_at))) WHERE origin <> 'api';
CREATE INDEX stored_clients_never_used ON stored_clients (created_at) WHERE origin <> 'api' AND last_used_at IS NULL;
