insert into stored_settings
select $hash, $settings
where $hash not in (select settings_hash from stored_settings);
