SELECT check_name, event_id, message, source_file, source_line FROM remarks
