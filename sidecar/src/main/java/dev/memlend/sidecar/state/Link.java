package dev.memlend.sidecar.state;

import dev.memlend.sidecar.linux.Name;

/** A name in a directory. */
public record Link(long parent, Name name) {}
