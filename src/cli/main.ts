#!/usr/bin/env node
import { Command } from 'commander';

new Command('bunkerd').description('A NIP-46 remote signer for Nostr').parse();
