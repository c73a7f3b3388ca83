//! Capture histories, detectors and habitat masks, with their readers and writers.
