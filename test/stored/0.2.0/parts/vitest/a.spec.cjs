it('vitest a', () => {});
