it('jest b', () => {});
