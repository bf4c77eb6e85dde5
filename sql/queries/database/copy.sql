attach {path} as varflow_copy (read_write, storage_version 'v1.0.0');
copy from database warehouse to varflow_copy;
detach varflow_copy;
