package dev.memlend.sidecar.recovery;

import dev.memlend.linux.Name;

/** A name in a directory. */
public record Link(long parent, Name name) {}
