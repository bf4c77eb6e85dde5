use memory;
detach warehouse;
