"""Audits: a charged tariff beside a plan's exact one."""
