-- oldest build: 15

-- Why the last attempt failed: its kind, and the status with none of the SMTP server's own words.
ALTER TABLE mail_queue ADD COLUMN cause text, ADD COLUMN reason text;
