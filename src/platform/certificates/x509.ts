// The library needs this loaded before it.
import 'reflect-metadata';

export * from '@peculiar/x509';
