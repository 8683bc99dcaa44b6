it('vitest b', () => {});
