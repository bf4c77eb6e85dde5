insert into batches
values ($batch, $stage, $started_at, $finished_at, $version, $settings_hash, $base_currency);
